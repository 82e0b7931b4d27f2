def links(site, *fields):
    """Each link as its two ends, and the values of these fields."""
    found = [
        (f"{link.src}>{link.dst}", *(getattr(link, field) for field in fields))
        for link in site.network.links
    ]
    return found if fields else [ends for (ends,) in found]


def notes(site):
    """All that the user is told, apart from the demands being drawn."""
    return "\n".join(note for note in site.assumptions if "gravity" not in note)
