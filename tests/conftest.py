collect_ignore = ["box"]  # only when named, as by `make test-box`: it takes an emulator long
