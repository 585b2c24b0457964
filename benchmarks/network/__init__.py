"""Times on slow links: `namespaces` makes the hosts, `experiment` runs on them, and `report` prints."""
