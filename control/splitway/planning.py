"""`python -m splitway.planning` compiles the kernels, so that no search has to wait for that."""


def main() -> None:
    """Plan for a tiny network by each method that has kernels of its own, which caches them."""
    from splitway.algorithms.planning.planner import make_plan
    from splitway.model.network import Link, Network

    links = Link("a", "b", 1), Link("a", "c", 2), Link("c", "b", 2)
    network = Network("", tuple("abc"), links)
    demands = {("a", "b"): 1}
    for method, sdn in (("fixed", "c"), ("sote", "c"), ("weights", None)):
        make_plan(network, demands, method, sdn=sdn, iterations=12, survive="links")
    make_plan(network, [demands] * 4, "sote", sdn="a", iterations=12)


if __name__ == "__main__":
    main()
