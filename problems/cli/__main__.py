from problems.cli import main

main(prog_name="monoopt")
