//! The one way out of the engine, to output, files, clocks and the network.

/// What an engine may do to the outside world.
pub trait Host: Send {
    /// One line of a program's output, without its newline.
    fn print(&mut self, line: &str);

    /// One line for standard error, without its newline.
    fn trace(&mut self, line: &str);
}
