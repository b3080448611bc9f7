from survd_sim.cli import main

main()
