package redistest

import (
	"strconv"
)

// Cluster is a Redis Cluster of three masters.
type Cluster struct{ Nodes []*Server }

// StartCluster starts a Cluster and waits until every node serves.
func StartCluster() (*Cluster, error) {
	c := &Cluster{}
	if err := c.form(3); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Cluster) form(size int) error {
	const slots = 16384
	for i := range size {
		node, err := Start("cluster-enabled yes", "cluster-port {port}", "cluster-node-timeout 5000")
		if err != nil {
			return err
		}
		c.Nodes = append(c.Nodes, node)
		bus, err := node.Config("cluster-port")
		if err != nil {
			return err
		}
		if _, err := node.Do("CLUSTER", "ADDSLOTSRANGE", strconv.Itoa(i*slots/size), strconv.Itoa((i+1)*slots/size-1)); err != nil {
			return err
		}
		for _, other := range c.Nodes[:i] {
			if _, err := other.Do("CLUSTER", "MEET", "127.0.0.1", node.port(), bus); err != nil {
				return err
			}
		}
	}
	for _, node := range c.Nodes {
		if err := until("the cluster to form", func() bool { return node.says("cluster_state:ok", "CLUSTER", "INFO") }); err != nil {
			return err
		}
	}
	return nil
}

// Config returns the value of one of the server's settings.
func (s *Server) Config(name string) (string, error) {
	reply, err := s.Do("CONFIG", "GET", name)
	if err != nil {
		return "", err
	}
	values, err := reply.AsStrMap()
	return values[name], err
}

// URL returns the first node's URL.
func (c *Cluster) URL() string { return c.Nodes[0].URL() }

// Close kills the nodes and removes their files.
func (c *Cluster) Close() {
	for _, node := range c.Nodes {
		node.Close()
	}
}

// MasterName is what a Sentinel calls the master that it watches.
const MasterName = "main"

// Sentinel is a master, its replica and one Sentinel that watches them.
type Sentinel struct{ Master, Replica, Watcher *Server }

// StartSentinel starts the three and waits until a fail-over is possible.
func StartSentinel() (*Sentinel, error) {
	s := &Sentinel{}
	if err := s.form(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Sentinel) form() (err error) {
	if s.Master, err = Start(); err != nil {
		return err
	}
	if s.Replica, err = Start("replicaof 127.0.0.1 " + s.Master.port()); err != nil {
		return err
	}
	if err := until("the replica to catch up", func() bool { return s.Replica.says("master_link_status:up", "INFO", "replication") }); err != nil {
		return err
	}
	s.Watcher, err = start([]string{"--sentinel"}, []string{
		"sentinel monitor " + MasterName + " 127.0.0.1 " + s.Master.port() + " 1",
		"sentinel down-after-milliseconds " + MasterName + " 1000",
		"sentinel failover-timeout " + MasterName + " 3000",
	})
	if err != nil {
		return err
	}
	return until("the sentinel to find the replica", func() bool { return s.Watcher.says(`"ok"`, "SENTINEL", "REPLICAS", MasterName) })
}

// FailOver kills the master and waits until the Sentinel has promoted the replica.
// Master and Replica then change places.
func (s *Sentinel) FailOver() error {
	s.Master.Kill()
	s.Master, s.Replica = s.Replica, s.Master
	return until("the fail-over", func() bool {
		return s.Watcher.says(`"`+s.Master.port()+`"`, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", MasterName)
	})
}

// URL returns the Sentinel's URL, which names the master.
func (s *Sentinel) URL() string { return s.Watcher.URL() + "?master_set=" + MasterName }

// Close kills the servers and removes their files.
func (s *Sentinel) Close() {
	for _, server := range []*Server{s.Watcher, s.Replica, s.Master} {
		if server != nil {
			server.Close()
		}
	}
}
