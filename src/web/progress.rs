//! Where an order stands, from the buyer's side. Each stage has its own words on the order page.

use crate::billing::orders::buyer::BuyerOrder;
use crate::billing::orders::{Detail, OrderStatus};
use crate::licensing::licenses::Status;
use crate::platform::input::text_enum;

text_enum! {
    pub enum Stage {
        Unpaid = "unpaid",
        PartlyPaid = "partly_paid",
        Confirming = "confirming",
        Delivered = "delivered",
        /// It changed a license that the buyer has already, or whose key this order does not show.
        Applied = "applied",
        Refunded = "refunded",
        KeyElsewhere = "key_elsewhere",
        Withdrawn = "withdrawn",
        Underpaid = "underpaid",
        PaidLate = "paid_late",
        RefundDue = "refund_due",
        InReview = "in_review",
        Expired = "expired",
        Failed = "failed",
    }
}

impl Stage {
    pub fn of(order: &BuyerOrder) -> Self {
        match (order.status, order.detail) {
            (_, Some(Detail::Refunded)) => Self::Refunded,
            _ if order.license_status.is_some_and(|status| status != Status::Active) => {
                Self::Withdrawn
            }
            (OrderStatus::Settled, _) if order.brings_key() => {
                if order.license_key.is_some() {
                    Self::Delivered
                } else {
                    Self::KeyElsewhere
                }
            }
            (_, Some(Detail::RefundDue)) => Self::RefundDue,
            (OrderStatus::Settled, _) => Self::Applied,
            (_, Some(Detail::Processing)) => Self::Confirming,
            (OrderStatus::Pending, Some(Detail::Underpaid)) => Self::PartlyPaid,
            (_, Some(Detail::Underpaid)) => Self::Underpaid,
            (_, Some(Detail::PaidLate)) => Self::PaidLate,
            _ if order.needs_attention => Self::InReview,
            (OrderStatus::Pending, None) => Self::Unpaid,
            (OrderStatus::Expired, None) => Self::Expired,
            (OrderStatus::Invalid, None) => Self::Failed,
        }
    }

    /// Whether the next stage is likely to come while the buyer watches.
    pub fn is_waiting(self) -> bool {
        matches!(self, Self::Unpaid | Self::PartlyPaid | Self::Confirming)
    }

    pub fn heading(self) -> &'static str {
        match self {
            Self::Unpaid => "Your order is ready to pay",
            Self::PartlyPaid => "Part of your payment has arrived",
            Self::Confirming => "Your payment is confirming",
            Self::Delivered => "Your license is ready",
            Self::Applied => "Your license is up to date",
            Self::Refunded => "This order is refunded",
            Self::KeyElsewhere => "This order’s key is not shown here",
            Self::Withdrawn => "This license is not active",
            Self::Underpaid => "The payment fell short",
            Self::PaidLate => "Your payment arrived late",
            Self::RefundDue => "You are due a refund",
            Self::InReview => "The seller needs to check this order",
            Self::Expired => "This order has expired",
            Self::Failed => "The payment did not go through",
        }
    }
}
