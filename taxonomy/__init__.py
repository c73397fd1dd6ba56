"""Nelson and Schmeiser's taxonomy: six classes of transformation and their compositions."""
