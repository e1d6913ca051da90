"""What a flow needs beyond Newton's method: continuation, a mesh that grows with it, and a look at its stability."""
