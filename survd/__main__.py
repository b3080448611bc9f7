from survd.cli import main

main()
