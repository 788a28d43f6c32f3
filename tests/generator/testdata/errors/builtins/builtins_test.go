package builtins

func make() {}
