"""How sound gets from the sources to the elements."""
