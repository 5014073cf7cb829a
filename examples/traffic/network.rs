//! Roads and the demand for travel on them. Nodes count from 0.

use halpern::Number;

/// A one-way road, whose travel time at flow v is `free_flow_time` (1 + `b` (v/`capacity`)^`power`).
///
/// Every number is finite and not negative, and the capacity is positive unless the time is constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub tail: usize,
    pub head: usize,
    pub capacity: f64,
    pub free_flow_time: f64,
    pub b: f64,
    pub power: f64,
    /// What its toll and its length add to the cost, in units of time.
    pub charge: f64,
}

impl Link {
    pub fn is_constant(&self) -> bool {
        self.free_flow_time == 0.0 || self.b == 0.0 || self.power == 0.0
    }

    /// The travel time at this flow.
    pub fn time<D: Number>(&self, flow: D) -> D {
        if self.is_constant() {
            return D::from(self.free_flow_time * (1.0 + self.b));
        }
        let (load, whole) = (flow / self.capacity, self.power as i32);
        let growth =
            if f64::from(whole) == self.power { load.powi(whole) } else { load.powf(self.power) };
        (growth * self.b + 1.0) * self.free_flow_time
    }

    /// The generalised cost at this flow, by which travellers choose.
    pub fn cost<D: Number>(&self, flow: D) -> D {
        self.time(flow) + self.charge
    }

    /// The integral of the cost from 0 to this flow: a term of Beckmann's objective.
    pub fn integral(&self, flow: f64) -> f64 {
        let delay = self.time(flow) - self.free_flow_time;
        flow * (self.charge + self.free_flow_time + delay / (self.power + 1.0))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub nodes: usize,
    /// Trips start and end at the nodes below this.
    pub zones: usize,
    /// No path passes through a node below this.
    pub first_through_node: usize,
    /// In the order of the file.
    pub links: Vec<Link>,
}

impl Network {
    /// Whether the cost of any link is more than its time.
    pub fn has_charges(&self) -> bool {
        self.links.iter().any(|link| link.charge > 0.0)
    }
}

/// A positive demand between two different zones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trip {
    pub origin: usize,
    pub destination: usize,
    pub demand: f64,
}

/// One way to make a trip, and the flow that takes it.
pub struct Path {
    pub links: Vec<usize>,
    pub flow: f64,
}

impl Path {
    pub fn cost(&self, link_costs: &[f64]) -> f64 {
        self.links.iter().map(|&a| link_costs[a]).sum()
    }
}
