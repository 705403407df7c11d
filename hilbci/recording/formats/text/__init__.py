"""Tables of text, as OpenBCI's GUI, BrainFlow, Muse and spreadsheets write them."""
