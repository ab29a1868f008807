"""How text becomes word ids, in training and in queries alike."""
