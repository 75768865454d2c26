"""`ddfc verify`: short experiments on a grid map, judged by physics."""
