"""Read anyone's monthly SST into a record, or say why it cannot be."""
