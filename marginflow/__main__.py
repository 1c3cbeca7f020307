from marginflow.cli import main

main()
