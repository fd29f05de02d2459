//! Results travel through the database's threads and through tasks without their type. Otherwise
//! all of that plumbing is compiled again for each of some hundred operations.

use std::any::Any;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;

use crate::platform::error::Result;

pub type Erased = Box<dyn Any + Send>;

pub fn erase<T: Send + 'static>(result: Result<T>) -> Result<Erased> {
    Ok(Box::new(result?))
}

/// The future of a `T` that was [`erase`]d.
#[must_use = "nothing happens until it is awaited"]
pub struct Pending<T>(BoxFuture<'static, Result<Erased>>, PhantomData<fn() -> T>);

impl<T> Pending<T> {
    pub fn new(erased: BoxFuture<'static, Result<Erased>>) -> Self {
        Self(erased, PhantomData)
    }
}

impl<T: 'static> Future for Pending<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        let erased = std::task::ready!(self.0.as_mut().poll(context))?;
        Poll::Ready(Ok(*erased.downcast().expect("the type that was erased")))
    }
}
