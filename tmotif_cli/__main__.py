from tmotif_cli.cli.process import main

main()
