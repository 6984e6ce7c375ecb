"""The recipe of Seyrich et al.: erosion, Kapur's threshold and an area gate, all in µm."""
