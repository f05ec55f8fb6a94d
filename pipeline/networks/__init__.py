"""Networks: the models that build them, and the files and objects that users bring."""
