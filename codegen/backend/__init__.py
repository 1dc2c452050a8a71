"""The one back end: from the blocks of a pipeline to loops of one core's operations, and their cost."""
