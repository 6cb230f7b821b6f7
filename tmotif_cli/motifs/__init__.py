"""What a motif is: codes, classes, partial-order labels and types. No I/O."""
