package v1

type Deployment struct{ Name string }
