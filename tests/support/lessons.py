"""A helper that steps through a lesson."""


def walk_to(player, index):
    """Press Next until the current lesson reaches the step `index`."""
    for _ in range(100):
        if player.index == index:
            return
        player.advance()
    raise AssertionError(f"step {index + 1} was not reached")
