from hilbci.cli.app import main

main()
