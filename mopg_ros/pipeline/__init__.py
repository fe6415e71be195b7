"""In: messages as they come, a bag or a scene. Out: results, in the nodes and the command alike."""
