"""Takes out of the frames what the camera and its software have added to the sample's image."""
