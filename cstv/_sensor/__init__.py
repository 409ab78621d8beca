"""What a camera did to a picture besides blurring it."""
