//! Model output as people have it: true heights and times.
