//! Turns MeTTa source into register bytecode.
