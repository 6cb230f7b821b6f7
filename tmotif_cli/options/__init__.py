"""What users can choose. Each option is declared once; the command line and the Python API both come from that."""
