package crosspkg

type Writes struct{}

//cache:evict prices key=store,sku
func (Writes) Reprice(sku int, store string) {}
