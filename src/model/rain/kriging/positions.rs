//! Distances and closeness from one place to many.

use faer::Mat;

use crate::base::{
    geo::Point,
    numeric::{decay, vectorised},
};

/// Places, laid out for loops that the compiler can vectorise.
pub(crate) struct Positions {
    eastings: Vec<f64>,
    northings: Vec<f64>,
}

impl Positions {
    pub(crate) fn new(places: impl Iterator<Item = Point>) -> Self {
        let (eastings, northings) = places.map(|place| (place.easting, place.northing)).unzip();
        Self { eastings, northings }
    }

    fn place(&self, site: usize) -> Point {
        Point::new(self.eastings[site], self.northings[site])
    }

    /// Writes each site's distance from `place`.
    #[inline(always)]
    pub(super) fn distances_m(&self, place: Point, out: &mut [f64]) {
        for ((out, easting), northing) in out.iter_mut().zip(&self.eastings).zip(&self.northings) {
            let (east, north) = (easting - place.easting, northing - place.northing);
            *out = (east * east + north * north).sqrt();
        }
    }

    /// Writes exp(-distance / length) from `place` to each site.
    #[inline(always)]
    pub(super) fn closeness(&self, place: Point, length_m: f64, out: &mut [f64]) {
        self.distances_m(place, out);
        let per_m = 1.0 / length_m;
        for value in out {
            *value = decay(*value * per_m);
        }
    }

    /// [`Self::closeness`] between all the sites.
    pub(crate) fn closeness_matrix(&self, length_m: f64) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.eastings.len(), self.eastings.len());
        vectorised(
            #[inline(always)]
            || {
                for site in 0..self.eastings.len() {
                    self.closeness(self.place(site), length_m, matrix.col_as_slice_mut(site));
                }
            },
        );
        matrix
    }
}
