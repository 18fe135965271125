"""Von Neumann analysis: growth factors, and the step limit with the weights frozen row by row."""
