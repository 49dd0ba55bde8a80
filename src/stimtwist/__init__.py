"""Find, insert, certify and sample non-Clifford logical gates in stim circuits."""
