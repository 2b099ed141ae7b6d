def walk_to(player, index):
    """By pressing Next, within the present lesson."""
    for _ in range(100):
        if player.index == index:
            return
        player.go_on()
    raise AssertionError(f"step {index + 1} was not reached")
