package main

import (
	"fmt"
	"net/http"
)

func init() { fmt.Println(http.ListenAndServe("127.0.0.1:0", nil)) }
