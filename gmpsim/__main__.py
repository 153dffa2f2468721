from gmpsim.cli import main

main(prog_name="gmpsim")
