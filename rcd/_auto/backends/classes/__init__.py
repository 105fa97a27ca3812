"""What the backends need of the multinomial loss, whose Hessian couples the classes."""
