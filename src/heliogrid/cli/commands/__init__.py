"""One file for each command: its options, its call to a public function, and its summary."""
