//! A compiler and virtual machine for the MeTTa language.
