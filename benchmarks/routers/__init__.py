"""The lab with Linux's tools and real FRR. These need root."""
