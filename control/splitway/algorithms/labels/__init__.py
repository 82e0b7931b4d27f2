"""Global labels, after Duliński, Rzym and Chołda: what each means, and when it can go. Pure."""
