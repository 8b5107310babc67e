//! Values that can be worked out by hand.

use reachcast_models::{Initial, Model, Sampling};

use crate::{assert_close, floods, hourly};

#[test]
fn muskingum_follows_the_three_coefficient_scheme() {
    let reach = hourly("muskingum", &[("k_hours", 2.0), ("x", 0.2)]);
    let outflow = reach.route(&[&[10.0, 30.0, 20.0, 10.0, 10.0]]).unwrap();
    assert_close(
        &outflow,
        &[10.0, 10.952381, 19.546485, 19.286254, 14.864228],
        1e-7,
    );
    let mut filling = [0.0; 3];
    reach
        .route_into(Initial::Empty, &[&[10.0; 3]], &[], &mut filling)
        .unwrap();
    assert_close(&filling, &[0.0, 4.761905, 7.256236], 1e-7);
    assert!(reach.warnings(Initial::Steady, &[&[10.0]], &[]).is_empty());
}

#[test]
fn muskingum_warns_of_negative_flow_and_does_not_clip_it() {
    for (k_hours, x, at, flow) in [(2.0, 0.4, 1, -1.764706), (0.25, 0.0, 3, -1.481481)] {
        let reach = hourly("muskingum", &[("k_hours", k_hours), ("x", x)]);
        let mut inflow = [0.0; 99];
        inflow[1] = 10.0;
        let outflow = reach.route(&[&inflow]).unwrap();
        assert_close(&[outflow[at], outflow.iter().sum()], &[flow, 10.0], 1e-7);
        assert!(
            reach.warnings(Initial::Steady, &[&inflow], &[])[0].contains("2KX <= step <= 2K(1-X)")
        );
    }
}

#[test]
fn a_recession_does_not_depend_on_the_step() {
    for steps in [24, 6, 1] {
        let router = Model::dlcm(1.0, 24.0)
            .unwrap()
            .router(24.0 / steps as f64, Sampling::Linear)
            .unwrap();
        let mut state = router.start_from_derivatives(0.0, &[10.0]).unwrap();
        router
            .advance(&mut state, &[&vec![0.0; steps]], &mut vec![0.0; steps])
            .unwrap();
        assert_close(&[state.outflow()], &[10.0 / std::f64::consts::E], 1e-14);
    }
}

#[test]
fn nash_with_whole_n_is_the_dlcm_by_direct_sum_and_by_fft() {
    let inflow = floods(20.0, 3000);
    for (k_hours, sampling) in [
        (0.01, Sampling::Linear),
        (2.0, Sampling::Pulse),
        (2.0, Sampling::Linear),
        (40.0, Sampling::Linear),
    ] {
        let given = [("n", 3.0), ("k_hours", k_hours), ("lag_hours", 1.4)];
        let [nash, dlcm] = ["nash", "dlcm"].map(|kind| {
            Model::new(kind, &given)
                .unwrap()
                .router(1.0, sampling)
                .unwrap()
                .route(&[&inflow])
                .unwrap()
        });
        assert_close(&nash, &dlcm, 1e-12);
    }
}

#[test]
fn a_dry_river_stays_dry_through_the_fft() {
    let outflow = hourly("nash", &[("n", 8.5), ("k_hours", 20.0)])
        .route(&[&floods(0.0, 9000)])
        .unwrap();
    assert!(outflow.iter().all(|&flow| flow >= 0.0));
}
