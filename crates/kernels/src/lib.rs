//! Unit hydrographs, S-curves and Volterra kernels of reservoir cascades in closed form.
