//! Optimisers and estimators for flood routing models and unit hydrographs.
