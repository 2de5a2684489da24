from heliogrid.cli.main import run

run()
