"""What the figure and the web page of a panorama are both made of."""
