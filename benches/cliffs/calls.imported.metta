!(import! &self modules/fib.metta)
!(fib 32)
